"""Everything that the management report needs to know about a problem."""
