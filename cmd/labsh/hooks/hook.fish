# Shows the label in a labsh session. In ~/.config/fish/config.fish: labsh --hook fish | source
set -g LABSH_LABEL (@LABSH@ --hook label)
if test -n "$LABSH_LABEL"
    function _labsh_prompt --on-event fish_prompt
        set -g LABSH_LABEL (@LABSH@ --hook label -- "$LABSH_LABEL"); or set -g LABSH_LABEL '?'
        if functions -q fish_prompt; and not functions fish_prompt | string match -q '*LABSH_LABEL*'
            functions -e _labsh_own_prompt
            functions -c fish_prompt _labsh_own_prompt
            function fish_prompt
                # The user's prompt runs first, so that it sees the last command's status.
                set -l lines (_labsh_own_prompt)
                printf '[%s] ' $LABSH_LABEL
                string join \n -- $lines
            end
        end
    end
end
