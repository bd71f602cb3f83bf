"""What we built on the paper: further methods and models, studies, files, plots and commands."""
