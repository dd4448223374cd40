"""The functions and results that users meet. They lie above the views, because a saved result has a picture."""
