"""Everything between a method and a result: compiled steps and the host loop around them."""
