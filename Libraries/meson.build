py.extension_module('numerals', 'storage/numerals.pyx', dependencies: extension_dependencies, install: true, subdir: 'Libraries/storage')
py.extension_module('sampler', 'maxent/sampler.pyx', include_directories: 'maxent', dependencies: extension_dependencies, install: true, subdir: 'Libraries/maxent')

# The vector kernels, once per instruction set: table name, doubles per vector, flags.
kernel_headers = include_directories('kernels')
instruction_sets = [['baseline', 2, []]]
if host_machine.cpu_family() == 'x86_64'
  instruction_sets += [['avx2', 4, ['-mavx2', '-mfma']], ['avx512', 8, ['-mavx512f', '-mfma']]]
endif
kernels = []
foreach set : instruction_sets
  kernels += static_library(
    'kernels_' + set[0], 'kernels/kernels.c',
    c_args: ['-DTABLE=kernels_' + set[0], '-DLANES=@0@'.format(set[1]), '-fno-tree-vectorize', set[2]],
    pic: true,
  )
endforeach

foreach name : ['linalg', 'blas', 'bases']
  py.extension_module(
    name, name + '.pyx',
    dependencies: extension_dependencies,
    include_directories: kernel_headers,
    link_with: name == 'linalg' ? kernels : [],
    subdir: 'Libraries',
    install: true,
  )
endforeach
