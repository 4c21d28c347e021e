"""What to build and how to run it: the options of `parkwatt plan`, and what each is worth."""
