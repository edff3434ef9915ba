install_data('aodvd.lua', install_dir: get_option('datadir') / 'aodvd')
