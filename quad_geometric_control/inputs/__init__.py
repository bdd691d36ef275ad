"""Reading what users wrote: text, YAML and checked values."""
