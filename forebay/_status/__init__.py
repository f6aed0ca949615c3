"""`forebay status`: `reading` asks a running server, `verdict` judges its answer, and `output` prints both."""
