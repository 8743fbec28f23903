# needs: ssh-agent ssh-add ssh-keygen
ssh-keygen -q -t ed25519 -N '' -C key -f key
eval "$(ssh-agent -s -a "$PWD/agent")" >/dev/null
ssh-add -q key; rm key; ssh-add -l | cut -d' ' -f3-
ssh-add -T key.pub
ssh-agent -k >/dev/null
