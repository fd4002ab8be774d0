"""From a file of counts to one day's boardings at each stop, whatever its rows stand for."""
