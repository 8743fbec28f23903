# Shows the label in a labsh session. In ~/.zshrc: eval "$(labsh --hook zsh)"
if LABSH_LABEL=$(@LABSH@ --hook label) && [[ -n $LABSH_LABEL ]]; then
	_labsh_prompt() {
		emulate -L zsh
		typeset -g LABSH_LABEL
		LABSH_LABEL=$(@LABSH@ --hook label -- "$LABSH_LABEL") || LABSH_LABEL='?'
		# psvar needs no PROMPT_SUBST, which would change the rest of the prompt.
		psvar[49]=$LABSH_LABEL
		[[ $PS1 == *(LABSH_LABEL|%49v)* ]] || PS1='[%49v] '$PS1
	}
	typeset -ga precmd_functions
	[[ ${precmd_functions[*]-} == *_labsh_prompt* ]] || precmd_functions+=(_labsh_prompt)
fi
