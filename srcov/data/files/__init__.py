"""Files as people save them, read as columns of ordered values.

    archives          take off any compression
    formats/          tell the format by the first bytes, and open it with its library, as one of
      grid              rows of text (CSV, worksheets), in which header and layout find the table, or
      typed             columns that have names and types already (Parquet, Stata, …)
    clocks            say what the stored numbers of a date count, and turn missing codes into such numbers
    cells, plain      turn a column of text into values: any notation a cell at a time, or plain numbers in bulk
    table             hand out the columns by name

Errors name the command line's options, as that is the only caller. pyarrow takes a tenth of a second to import, so
the modules that import it are loaded only for files that need them.
"""
