wire_addr_source = files('addr.c')
wire_sources = wire_addr_source + files('extension.c', 'measures.c', 'message.c', 'trace.c',
  'traits.c')
