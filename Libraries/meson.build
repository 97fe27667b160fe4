py.extension_module('scanner', 'storage/scanner.pyx', dependencies: extension_dependencies, install: true, subdir: 'Libraries/storage')
