"""From numerical points to exact ones: ranges, short bases, and exact corrections."""
