"""How an object shows itself in a notebook."""


class Displayed:
    pass
