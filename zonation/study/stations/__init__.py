"""From a study's tables and recordings to each station's estimates."""
