"""Problems and coefficient matrices, as the user states them."""
