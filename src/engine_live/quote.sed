# Turns each line into a C string, followed by a comma.
s/["?\]/\\&/g
s/.*/"&",/
