wire_sources = files('addr.c', 'extension.c', 'message.c', 'traits.c')
