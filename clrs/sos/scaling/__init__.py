"""All that deals with bad scaling: changes of variables, and the dynamic range of the data."""
