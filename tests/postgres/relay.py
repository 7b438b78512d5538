"""Passes connections on to a real server, and breaks some of them in the middle of a commit.

usage: relay.py FOLDER SERVER_FOLDER

It listens on a socket in FOLDER, and reads the file FOLDER/mode whenever a client sends a request
that commits an increment of ^Done. For each word there, it does as follows
to one such request in turn, and notes it in FOLDER/log:

    pass     nothing
    answer   lets the server commit, drops its answer, and closes both sides
    request  drops the request, and closes both sides
    delay    closes the client's side, and delivers the request half a second later
    silence  lets the server commit, and from then on passes nothing on any connection
"""

import asyncio
import itertools
import pathlib
import sys

folder, server_folder = map(pathlib.Path, sys.argv[1:])
SOCKET = ".s.PGSQL.5432"
READY_FOR_QUERY = b"Z\0\0\0\5"
turns = itertools.count()
silent = False


def mode_for(request):
    modes = (folder / "mode").read_text().split()
    # A read has the key at most twice. A commit has it in a check, a record and a write.
    is_commit = request.count(b"Done\0") > 3
    return modes[next(turns) % len(modes)] if is_commit and modes else "pass"


async def pass_answers(server, client, state):
    while answer := await server.read(65536):
        if state["mode"] == "pass" and not silent:
            client.write(answer)
        elif state["mode"] == "answer" and READY_FOR_QUERY in answer:
            break
    if not silent:
        client.close()


async def serve(client_in, client_out):
    global silent
    server_in, server_out = await asyncio.open_unix_connection(server_folder / SOCKET)
    state = {"mode": "pass"}
    answers = asyncio.create_task(pass_answers(server_in, client_out, state))
    while request := await client_in.read(65536):
        if silent:
            continue
        mode = state["mode"] = mode_for(request)
        if mode != "pass":
            with open(folder / "log", "a") as log:
                print(mode, file=log)
        if mode in ("request", "delay"):
            client_out.close()
        if mode == "delay":
            await asyncio.sleep(0.5)
        if mode != "request":
            server_out.write(request)
        if mode == "delay":
            await asyncio.sleep(0.1)
        silent = mode == "silence"
    answers.cancel()
    server_out.close()


async def serve_quietly(client_in, client_out):
    try:
        await serve(client_in, client_out)
    except OSError:
        client_out.close()


async def main():
    await (await asyncio.start_unix_server(serve_quietly, folder / SOCKET)).serve_forever()


asyncio.run(main())
