# Shows the label in a labsh session. In ~/.bashrc: eval "$(labsh --hook bash)"
if LABSH_LABEL=$(@LABSH@ --hook label) && [[ -n $LABSH_LABEL ]]; then
	_labsh_prompt() {
		local status=$?
		LABSH_LABEL=$(@LABSH@ --hook label -- "${LABSH_LABEL-}") || LABSH_LABEL='?'
		if ! shopt -q promptvars; then
			printf '[%s]\n' "$LABSH_LABEL" >&2
		elif [[ ${PS1-} != *LABSH_LABEL* ]]; then
			PS1='[${LABSH_LABEL-?}] '${PS1-}
		fi
		return "$status"
	}
	# The first element is left to those who take it for a string.
	[[ ${PROMPT_COMMAND[*]-} == *_labsh_prompt* ]] || PROMPT_COMMAND=("${PROMPT_COMMAND[@]-}" _labsh_prompt)
fi
