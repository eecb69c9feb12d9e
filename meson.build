project('j124', version: '0.1.0', license: 'MIT', meson_version: '>= 0.63')

cargo = find_program('cargo', version: '>= 1.95')
gstreamer = dependency('gstreamer-1.0', version: '>= 1.22')
foreach library : ['base', 'audio', 'video', 'pbutils', 'rtp', 'tag']
  dependency('gstreamer-@0@-1.0'.format(library), version: '>= 1.22')
endforeach
dependency('pangocairo', version: '>= 1.50')

# GStreamer does not look under /usr/local, so the default prefix means its own folder.
if get_option('prefix') == '/usr/local'
  plugin_dir = gstreamer.get_variable('pluginsdir')
else
  plugin_dir = get_option('prefix') / get_option('libdir') / 'gstreamer-1.0'
endif

custom_target(
  'plugin',
  output: ['libgstj124.so', 'j124'],
  depfile: 'libgstj124.d',
  depend_files: ['Cargo.toml', 'Cargo.lock', 'plugins/Cargo.toml'],
  command: [
    find_program('scripts/meson-cargo'),
    cargo,
    meson.project_source_root(),
    meson.project_build_root() / 'target',
    '@OUTPUT@',
    '@DEPFILE@',
  ],
  console: true,
  build_by_default: true,
  install: true,
  install_dir: [plugin_dir, get_option('bindir')],
)

summary('Plugin folder', plugin_dir)
