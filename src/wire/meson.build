wire_sources = files('addr.c')
