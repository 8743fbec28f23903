"""A stand-in agent: asks the model for a command, runs it, and reports back.

A tool gets a pipe, or a pty if its command begins with "pty".
"""
import json
import os
import subprocess
import sys
import urllib.request


def ask(report):
    headers = {"authorization": os.environ["MODEL_API_KEY"]}
    with urllib.request.urlopen(urllib.request.Request(sys.argv[1], json.dumps(report).encode(), headers)) as reply:
        return reply.read().decode()


def run(command):
    if command.startswith("read "):
        try:
            return {"status": 0, "output": open(command[5:]).read()}
        except PermissionError:
            return {"status": 1, "output": "EACCES"}
    ours, theirs = os.openpty() if command.startswith("pty ") else os.pipe()
    child = subprocess.Popen(command.removeprefix("pty "), shell=True, stdout=theirs, stderr=theirs)
    os.close(theirs)
    output = b""
    while data := os.read(ours, 7):
        output += data
    os.close(ours)
    return {"status": child.wait(), "output": output.decode()}


command = ask({})
while command:
    with open(os.path.expanduser("~/.myagent/history"), "a") as history:
        print(command, file=history)
    command = ask(run(command))
