"""From the certificate of a bound to the points that attain it."""
