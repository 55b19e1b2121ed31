"""Groups of options that several commands take, each delivered as one typed object."""
