foreach name : [
  'bosons', 'displaced', 'meter', 'pairs', 'polynomials', 'propagator', 'slice_moves', 'stack', 'stage_change',
  'sweep', 'upgrade', 'walker',
]
  py.extension_module(
    name, name + '.pyx',
    dependencies: extension_dependencies,
    include_directories: kernel_headers,
    subdir: 'Prog/engine',
    install: true,
  )
endforeach
