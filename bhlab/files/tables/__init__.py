"""The reader's first stage: any file becomes a table of named columns of text."""
