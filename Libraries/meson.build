py.extension_module('scanner', 'storage/scanner.pyx', dependencies: extension_dependencies, install: true, subdir: 'Libraries/storage')
py.extension_module('sampler', 'maxent/sampler.pyx', include_directories: 'maxent', dependencies: extension_dependencies, install: true, subdir: 'Libraries/maxent')
