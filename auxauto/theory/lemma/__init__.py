"""The lemma on small transport, its hypotheses, and the form of transport that it needs."""
