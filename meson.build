project('j124', version: '0.1.0', license: 'MIT', meson_version: '>= 0.63')

cargo = find_program('cargo', version: '>= 1.95')
gstreamer = dependency('gstreamer-1.0', version: '>= 1.22')
foreach library : ['app', 'base', 'audio', 'video', 'pbutils', 'rtp', 'tag']
  dependency('gstreamer-@0@-1.0'.format(library), version: '>= 1.22')
endforeach
dependency('pangocairo', version: '>= 1.50')

# GStreamer does not look under /usr/local, so the default prefix means its own folder.
if get_option('prefix') == '/usr/local'
  plugin_dir = gstreamer.get_variable('pluginsdir')
else
  plugin_dir = get_option('prefix') / get_option('libdir') / 'gstreamer-1.0'
endif

built = custom_target(
  'plugin',
  output: ['libgstj124.so', 'j124', 'j124-farm'],
  depfile: 'libgstj124.d',
  depend_files: ['Cargo.toml', 'Cargo.lock', 'farm/Cargo.toml', 'ledger/Cargo.toml', 'plugins/Cargo.toml'],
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
  install_dir: [plugin_dir, get_option('bindir'), get_option('bindir')],
)

# Meson would run the bare name, which the shell looks for on PATH.
j124 = built[1].full_path()

foreach name, program : {
  'j124': [j124, ['check', 'completions', 'fragment', 'inspect', 'join', 'package', 'sdp', 'serve', 'subtitles']],
  'j124-farm': [built[2].full_path(), ['join', 'plan', 'run', 'status', 'work']],
}
  pages = [name + '.1']
  foreach subcommand : program[1]
    pages += '@0@-@1@.1'.format(name, subcommand)
  endforeach
  custom_target(
    name + ' manual',
    output: pages,
    command: ['env', program[0], 'man', '@OUTDIR@'],
    depends: built,
    install: true,
    install_dir: get_option('mandir') / 'man1',
  )
endforeach

foreach shell, place : {
  'bash': ['j124.bash', 'bash-completion/completions'],
  'fish': ['j124.fish', 'fish/vendor_completions.d'],
  'zsh': ['_j124', get_option('prefix') == '/usr' ? 'zsh/vendor-completions' : 'zsh/site-functions'],
}
  custom_target(
    shell + ' completions',
    output: place[0],
    command: ['env', j124, 'completions', shell],
    depends: built,
    capture: true,
    install: true,
    install_dir: get_option('datadir') / place[1],
  )
endforeach

summary('Plugin folder', plugin_dir)
