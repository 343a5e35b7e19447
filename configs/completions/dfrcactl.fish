# fish completion for dfrcactl

set -l commands simulate doctor keygen status explain history report export trial metrics pause restore resume
set -l first "not __fish_seen_subcommand_from $commands"
set -l after __fish_seen_subcommand_from

complete -c dfrcactl -f
complete -c dfrcactl -l socket -rF -d 'The control socket'
complete -c dfrcactl -l version -d 'Print the version'
complete -c dfrcactl -l help -s h -d 'Print help'

complete -c dfrcactl -n $first -a simulate -d 'Predict the gain on a mesh'
complete -c dfrcactl -n $first -a doctor -d 'Check that this router is ready'
complete -c dfrcactl -n $first -a keygen -d 'Print a new key'
complete -c dfrcactl -n $first -a status -d 'Show radios, neighbours and any change under way'
complete -c dfrcactl -n $first -a explain -d 'Say why a radio is on its channel'
complete -c dfrcactl -n $first -a history -d 'List each switch and undo'
complete -c dfrcactl -n $first -a report -d 'Write an HTML page'
complete -c dfrcactl -n $first -a export -d 'Print the mesh in view as NetJSON'
complete -c dfrcactl -n $first -a trial -d 'Measure the gain'
complete -c dfrcactl -n $first -a metrics -d 'Print metrics for Prometheus'
complete -c dfrcactl -n $first -a pause -d 'Leave the radios where they are'
complete -c dfrcactl -n $first -a restore -d 'Take the radios back to their home channels'
complete -c dfrcactl -n $first -a resume -d 'Plan again'

complete -c dfrcactl -n "$after simulate doctor status explain history trial pause restore resume" -l json -d 'Print JSON'
complete -c dfrcactl -n "$after pause restore resume" -l mesh -d 'Order every router'
complete -c dfrcactl -n "$after doctor" -l config -rF -d 'The config of the daemon'
complete -c dfrcactl -n "$after explain" -a '(__fish_print_interfaces)'
complete -c dfrcactl -n "$after simulate" -l plan -rF -d 'Write the plan here'
complete -c dfrcactl -n "$after report" -l output -s o -rF -d 'Write the page here'
complete -c dfrcactl -n "$after simulate report export" -F
complete -c dfrcactl -n "$after simulate report" -l strategy -xa 'refined paper' -d 'How to plan'
complete -c dfrcactl -n "$after simulate report" -l seed -x -d 'Repeat a run exactly'
complete -c dfrcactl -n "$after simulate report" -l loss -x -d 'The share of control packets to lose'
complete -c dfrcactl -n "$after simulate report" -l no-positions -d 'Give routers signal strengths only'
complete -c dfrcactl -n "$after simulate report" -l steering -d 'Keep traffic on the planned pair'
complete -c dfrcactl -n "$after simulate report" -l radios -x -d 'The radios of every router, such as 2g,5g'
complete -c dfrcactl -n "$after simulate report" -l country -x -d 'Use the channels that this country allows'
complete -c dfrcactl -n "$after simulate report" -l channels -x -d 'Use only these channels'
complete -c dfrcactl -n "$after simulate report" -l width -xa '20 40 80 160' -d 'The width on 5 and 6 GHz'
complete -c dfrcactl -n "$after trial" -l rounds -x -d 'How often to measure'
complete -c dfrcactl -n "$after trial" -l duration -x -d 'How long each measurement lasts'
complete -c dfrcactl -n "$after trial" -l settle -x -d 'How long the radios must have been still'
complete -c dfrcactl -n "$after trial" -l port -x -d 'The port of the iperf3 servers'
complete -c dfrcactl -n "$after trial" -l reverse -d 'Have the routers send to this one'
complete -c dfrcactl -n "$after trial" -l output -s o -rF -d 'Write the results to this folder'
complete -c dfrcactl -n "$after trial" -l yes -s y -d 'Begin without asking'
