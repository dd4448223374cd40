"""Pictures of the lemma, of profiles, and of dispersion relations."""
