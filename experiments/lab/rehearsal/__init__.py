"""The virtual lab on the wall clock, to rehearse `hilo check` and `hilo run` against."""
