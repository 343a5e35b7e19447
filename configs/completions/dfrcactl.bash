# bash completion for dfrcactl

_dfrcactl() {
  local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} command='' words='' i
  local simulation='--strategy --seed --loss --no-positions --steering --radios --country --channels --width'
  simulation+=' --advise --outdoors --indoors --bridge --stp --access-points --dfs'
  COMPREPLY=()

  # bash splits --flag=value into three words.
  if [[ $word == = ]]; then
    word=
  elif [[ $previous == = ]]; then
    previous=${COMP_WORDS[COMP_CWORD - 2]}
  fi
  for ((i = 1; i < COMP_CWORD; i++)); do
    case ${COMP_WORDS[i - 1]}:${COMP_WORDS[i]} in
    --socket:* | =:* | *:-*) ;;
    *) command=${COMP_WORDS[i]} && break ;;
    esac
  done

  case $previous:$command:$word in
  --strategy:*) words='refined paper' ;;
  --seed:* | --loss:* | --radios:* | --country:* | --channels:* | --rounds:* | --duration:* | --settle:* | --port:*) ;;
  --width:*) words='20 40 80 160' ;;
  --socket:* | --config:* | --plan:* | --output:* | -o:*) return ;; # files
  *:*:-*)
    case $command in
    simulate) words="--plan --notes --json $simulation" ;;
    report) words="--output $simulation" ;;
    trial) words='--rounds --duration --settle --port --reverse --output --yes --json' ;;
    doctor) words='--config --json' ;;
    status | channels | explain) words=--json ;;
    move) words='--dry-run --json' ;;
    history | pause | restore | resume) words='--mesh --json' ;;
    esac
    words+=' --socket --version --help'
    ;;
  *::*) words='simulate doctor keygen status channels explain history move report export trial metrics pause restore resume' ;;
  *:simulate:* | *:report:* | *:export:*) return ;; # files
  *:explain:* | *:channels:* | *:move:*)
    for i in /sys/class/net/*/phy80211; do
      [[ -e $i ]] && i=${i%/*} && words+=" ${i##*/}"
    done
    ;;
  esac
  compopt +o default 2>/dev/null
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}

complete -o default -F _dfrcactl dfrcactl
