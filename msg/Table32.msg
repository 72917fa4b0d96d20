# A Table in single precision, for bulk data in the lane frame.

string[] columns
uint32[] shape
float32[] values
