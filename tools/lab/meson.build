# Installs the lab. The adversaries, the channel and aodv-ns3 install themselves.
install_data('aodv-lab', install_dir: lab_dir / 'tools/lab', install_mode: 'rwxr-xr-x')
caches = ['__pycache__']
foreach package : ['bench', 'netns', 'ns3', 'replay']
  caches += package / '__pycache__'
endforeach
install_subdir('aodvlab', install_dir: lab_dir / 'tools/lab', exclude_directories: caches)
foreach folder : ['demo', 'scenarios']
  install_subdir(folder, install_dir: lab_dir / 'tools/lab')
  install_symlink(folder, pointing_to: '../..' / lab_dir / 'tools/lab' / folder,
    install_dir: 'share/aodv-lab')
endforeach
install_subdir('../ns3/papers', install_dir: lab_dir / 'tools/ns3')

install_symlink('aodv-lab', pointing_to: '..' / lab_dir / 'tools/lab/aodv-lab', install_dir: 'bin')
install_symlink('aodvd', pointing_to: '../..' / get_option('sbindir') / 'aodvd', install_dir: lab_dir)
install_symlink('aodvctl', pointing_to: '../..' / get_option('bindir') / 'aodvctl',
  install_dir: lab_dir)
