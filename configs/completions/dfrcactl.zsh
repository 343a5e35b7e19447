#compdef dfrcactl

local context state state_descr line
local -A opt_args
local json='--json[print JSON]'
local -a common=(
  '--socket=[the control socket]:socket:_files'
  '--version[print the version]'
  '(-h --help)'{-h,--help}'[print help]'
)
local -a simulation=(
  '--strategy=[how to plan]:strategy:(refined paper)'
  '--seed=[repeat a run exactly]:seed: '
  '--loss=[the share of control packets to lose]:share: '
  '--no-positions[give routers signal strengths only]'
  '--steering[keep traffic on the planned pair]'
  '--radios=[the radios of every router]:radios, such as 2g,5g: '
  '--country=[use the channels that this country allows]:country: '
  '--channels=[use only these channels]:channels: '
  '--width=[the width on 5 and 6 GHz]:MHz:(20 40 80 160)'
  '--advise[find where a radio or a cable would help]'
  '--outdoors[the routers stand outdoors]'
  '--indoors[the routers stand indoors]'
  '--bridge[the radios are ports of a bridge]'
  '--stp[they are ports of a bridge with STP]'
  '--access-points[every radio has an access point]'
  '--dfs[let every radio use DFS channels]'
)
local -a subcommands=(
  'simulate:predict the gain on a mesh'
  'doctor:check that this router is ready'
  'keygen:print a new key'
  'status:show radios, neighbours and any change under way'
  'channels:show how busy each channel is'
  'move:move a whole subgraph to a channel'
  'explain:say why a radio is on its channel'
  'history:list each switch and undo'
  'report:write an HTML page'
  'export:print the mesh in view as NetJSON'
  'trial:measure the gain'
  'metrics:print metrics for Prometheus'
  'pause:leave the radios where they are'
  'restore:take the radios back to their home channels'
  'resume:plan again'
)

_arguments $common '1:command:{_describe command subcommands}' '*::argument:->argument' && return
[[ $state == argument ]] || return

local -a own
case $words[1] in
simulate) own=($simulation $json '--notes[list all that was assumed]' '--plan=[write the plan here]:file:_files' ':map:_files') ;;
report) own=($simulation '(-o --output)'{-o+,--output=}'[write the page here]:file:_files' '*:map:_files') ;;
export) own=('*:export:_files') ;;
trial) own=($json '--rounds=[how often to measure]:rounds: ' '--duration=[how long each measurement lasts]:time: '
  '--settle=[how long the radios must have been still]:time: ' '--port=[the port of the iperf3 servers]:port: '
  '--reverse[have the routers send to this one]' '(-y --yes)'{-y,--yes}'[begin without asking]'
  '(-o --output)'{-o+,--output=}'[write the results to this folder]:folder:_files -/' '*:router:_hosts') ;;
doctor) own=($json '--config=[the config of the daemon]:file:_files') ;;
move) own=($json '--dry-run[only ask whether the routers could]' ':radio:_net_interfaces' ':channel: ') ;;
explain | channels) own=($json '::radio:_net_interfaces') ;;
status) own=($json) ;;
history | pause | restore | resume) own=($json '--mesh[for every router]') ;;
esac
_arguments $common $own
