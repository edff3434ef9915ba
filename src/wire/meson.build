wire_sources = files('addr.c', 'extension.c', 'measures.c', 'message.c', 'traits.c')
