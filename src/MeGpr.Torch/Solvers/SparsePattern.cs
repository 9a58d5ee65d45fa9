using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Solvers;

/// <summary>
/// Where the LU factors of αI − J have entries, for an order of elimination that keeps them few. Pivots stay on the
/// diagonal: that does not depend on the states' units, and a step short enough always makes them safe.
/// </summary>
internal sealed class SparsePattern
{
    public SparsePattern(int size, Partial[] entries)
    {
        Order = MinimumDegree(size, entries);
        var rank = new int[size];
        for (var i = 0; i < size; i++)
        {
            rank[Order[i]] = i;
        }

        (Starts, Diagonals) = (new int[size + 1], new int[size]);
        var (columns, byRow, isFilled) = (new List<int>(), entries.ToLookup(entry => entry.Output), new bool[size]);
        for (var i = 0; i < size; i++)
        {
            isFilled[i] = true;
            foreach (var entry in byRow[Order[i]])
            {
                isFilled[rank[entry.Variable]] = true;
            }

            for (var k = 0; k < size; isFilled[k++] = false)
            {
                Diagonals[i] = k == i ? columns.Count : Diagonals[i];
                if (isFilled[k])
                {
                    columns.Add(Order[k]);
                    for (var at = Diagonals[k] + 1; k < i && at < Starts[k + 1]; at++)
                    {
                        isFilled[rank[columns[at]]] = true;
                    }
                }
            }

            Starts[i + 1] = columns.Count;
        }

        (Columns, Ranks) = ([.. columns], rank);
        Places = Array.ConvertAll(entries, entry => Array.IndexOf(Columns, entry.Variable, Starts[rank[entry.Output]]));
    }

    /// <summary>The state that each row eliminates.</summary>
    public int[] Order { get; }

    /// <summary>The row of each state.</summary>
    public int[] Ranks { get; }

    /// <summary>Where each row begins among the entries, and where the last ends.</summary>
    public int[] Starts { get; }

    public int[] Diagonals { get; }

    /// <summary>The state of each entry's column.</summary>
    public int[] Columns { get; }

    /// <summary>The entry of each of the Jacobian's.</summary>
    public int[] Places { get; }

    private static int[] MinimumDegree(int size, Partial[] entries)
    {
        var (neighbours, order) = (new HashSet<int>?[size], new int[size]);
        for (var i = 0; i < size; i++)
        {
            neighbours[i] = [];
        }

        foreach (var (row, column, _) in entries.Where(entry => entry.Output != entry.Variable))
        {
            neighbours[row]!.Add(column);
            neighbours[column]!.Add(row);
        }

        for (var i = 0; i < size; i++)
        {
            var next = -1;
            for (var state = 0; state < size; state++)
            {
                next = neighbours[state] is { } own && (next < 0 || own.Count < neighbours[next]!.Count) ? state : next;
            }

            foreach (var other in neighbours[next]!)
            {
                neighbours[other]!.UnionWith(neighbours[next]!);
                neighbours[other]!.ExceptWith([other, next]);
            }

            (order[i], neighbours[next]) = (next, null);
        }

        return order;
    }
}
