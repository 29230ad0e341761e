# Exercises the parser, every kind of expansion, arrays, redirections, jobs, traps and most builtins.
# shellcheck shell=bash disable=SC2034,SC2116
shopt -s extglob globstar nullglob expand_aliases lastpipe
trap 'echo leaving' EXIT
alias say='printf "%s\n"'
say "$#" "$@" "${2^^}" "${1@Q}"

fibonacci() {
  local -n result=$2
  local -i left right
  if (($1 < 2)); then
    result=$1
  else
    fibonacci $(($1 - 1)) "value$1" && left=value$1
    fibonacci $(($1 - 2)) "value$1" && right=value$1
    result=$((left + right))
  fi
}
fibonacci 13 answer
echo "${answer:?}" $((2 ** 10 % 7 ? 16#ff << 2 : ~1)) {a..e..2}{1,2} {08..10} ~+/x/.. | sed 's| /.*||'

declare -A seen
declare -a words
seed=1
for ((i = 0; i < 1200; i++)); do
  ((seed = (seed * 1103515245 + 12345) % 2147483648))
  printf -v word 'w%xé' $((seed >> 20 & 255))
  words+=("$word")
  seen[$word]=$((${seen[$word]:-0} + 1))
  case $word in
    w+([0-9])é) ((++digits)) ;;&
    *[a-c]?) early+=${word:1:1} ;;
    *) [[ $word =~ ^w([d-f])(.*)$ && ${BASH_REMATCH[1]} < f ]] && late=${BASH_REMATCH[2]} ;;
  esac
done
echo "${#seen[@]} $digits ${#early} $late ${words[*]:5:3} ${early//[0-9]/}" "${!see@}"
unset 'words[3]' 'seen[w0é]'
text="${words[*]:0:40}"
echo "${text#* }" "${text%%é*}" "${text/#w/W}" "${text~~}" "${words[@]: -2}" "${absent-default}" $'tab\t\u20ac'

mkdir -p tree/{a,b}/{c,d}
for folder in tree/*/*; do echo "$folder" >"$folder/file.txt"; done
echo tree/**/*.txt tree/!(a)/[c-d]
pushd tree/a >/dev/null && echo ./* && popd >/dev/null || exit
printf '%s\n' "${words[@]}" >list
mapfile -t -n 300 lines <list
while IFS=é read -r first _; do ((length += ${#first})); done <list
echo "${#lines[@]} $length $(<tree/a/c/file.txt)"
exec {descriptor}<>scratch
cat <<END >&"$descriptor"
here $(echo "nested $(echo twice)") $((6 * 7))
END
exec {descriptor}>&-
read -ra parts <<<"$(cat scratch)"
declare -p parts
sort list | uniq | wc -l | read -r distinct
echo "$distinct ${PIPESTATUS[*]}"
diff <(echo a) <(echo a) && [ -s list ] && test list -ef ./list -a ! -d list && echo same

coproc doubler { read -r n && echo $((2 * n)) && read -r; }
echo 21 >&"${doubler[1]}"
read -r doubled <&"${doubler[0]}"
echo >&"${doubler[1]}"
wait
(exit 7) &
wait $!
echo "$doubled $?"
trap 'echo signalled' USR1
kill -USR1 $$
trap 'echo "failed in ${FUNCNAME[0]:-main}"' ERR
absent-command 2>/dev/null
trap - ERR
(: "${unset_name?is unset}") 2>/dev/null || echo refused
eval 'echo $((1 / 0))' 2>/dev/null

options() {
  local OPTIND option
  while getopts ab:c option; do echo "$option ${OPTARG-}"; done
  until (($# == 0)); do shift; done
  select option in x y; do echo "$option" && break; done <<<2 2>/dev/null
  caller 0
}
options -a -b value -c
declare -f options fibonacci >functions
# shellcheck source=/dev/null
source ./functions
export -f options
"$BASH" -c 'type options' | wc -l
{ time (set -x && : traced); } 2>/dev/null
printf '%5x %q %b %(%Y)T %-4s|\n' 314 'a b' 'x\ty' 86400 ab
hash cat && type -t cat say options if && command -v echo
complete -W 'alpha beta' thing && complete -p thing && compgen -W 'alpha also beta' al && compgen -A builtin re
umask 027 && umask -S && ulimit -c 0 && set -o | wc -l && help -s cd && bind -l 2>/dev/null | wc -l
readonly answer
declare -p answer
