"""The files of a result folder, and the transaction that changes them."""
