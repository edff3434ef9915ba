scdoc = find_program('scdoc', native: true, required: get_option('man'))

if scdoc.found()
  foreach page : ['aodvd.8', 'aodvctl.8', 'aodvd.conf.5'] + (get_option('lab') ? ['aodv-lab.1'] : [])
    custom_target(input: page + '.scd', output: page, command: scdoc, feed: true, capture: true,
      install: true, install_dir: get_option('mandir') / 'man' + page.split('.')[-1])
  endforeach
endif
