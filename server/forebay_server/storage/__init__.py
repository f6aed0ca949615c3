"""The state folder.

lock             one server for each folder
state_file       what was set online, and what each loop remembers
latest           the numbers of that which move in every scan
saver            saving in the background
watch            files that are lost under a running server
reload_requests  how `forebay reload` reaches the server
archive          the format of a backup
backup, restore  the two commands
ownership        who owns what root writes
"""
