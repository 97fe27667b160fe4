project(
  'cyalf',
  'c', 'cython',
  version: '1.0.0',
  meson_version: '>=1.4',
  default_options: ['buildtype=release', 'c_std=gnu11'],
)

py = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')

# Complex products stay inline. No -ffast-math, which would hide NaN, and no -march=native:
# clusters build on one node and run on another.
add_project_arguments(
  cc.get_supported_arguments('-fcx-limited-range', '-fno-math-errno', '-ffp-contract=fast'),
  '-DNPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION',
  language: 'c',
)
add_project_arguments(
  '-Xboundscheck=False', '-Xinitializedcheck=False', '-Xwraparound=False', '-Xcdivision=True',
  '-I', meson.project_source_root(),
  language: 'cython',
)

numpy_include = run_command(py, '-c', 'import numpy; print(numpy.get_include())', check: true).stdout().strip()
extension_dependencies = [
  declare_dependency(compile_args: ['-I' + numpy_include]),
  cc.find_library('m', required: false),
]

# Python sources need no listing; extensions are declared in the meson.build of their folder.
foreach package : ['Libraries', 'Analysis', 'Prog']
  caches = run_command(
    py, '-c',
    'import os, sys; [print(os.path.relpath(os.path.join(d, "__pycache__"), sys.argv[1])) for d, _, _ in os.walk(sys.argv[1])]',
    meson.project_source_root() / package,
    check: true,
  ).stdout().split()
  install_subdir(package, install_dir: py.get_install_dir(), exclude_directories: caches, install_tag: 'python-runtime')
endforeach

subdir('Libraries')
subdir('Prog/engine')
