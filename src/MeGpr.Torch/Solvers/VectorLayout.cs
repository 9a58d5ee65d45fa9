using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Solvers;

/// <summary>
/// The places in one of the solver's vectors: the states, then for each state a row of its derivatives in some causes.
/// Rows are padded to whole lanes, so that arithmetic runs across the causes.
/// </summary>
internal sealed class VectorLayout
{
    private readonly int[] columnOfCause;

    /// <param name="states">How many there are.</param>
    /// <param name="parameters">Likewise.</param>
    /// <param name="causes">Each is a starting state, or the number of states plus a parameter.</param>
    public VectorLayout(int states, int parameters, int[] causes)
    {
        (States, Causes, Head, Stride) = (states, causes, Lanes.Pad(states), Lanes.Pad(causes.Length));
        (Width, columnOfCause) = (Head + states * Stride, new int[states + parameters]);
        Array.Fill(columnOfCause, -1);
        for (var column = 0; column < causes.Length; column++)
        {
            columnOfCause[causes[column]] = column;
        }
    }

    public int States { get; }

    public int[] Causes { get; }

    /// <summary>Where the derivatives begin.</summary>
    public int Head { get; }

    public int Stride { get; }

    public int Width { get; }

    public int RowOf(int state) => Head + state * Stride;

    /// <summary>−1 if it is not among the causes.</summary>
    public int ColumnOfParameter(int parameter) => columnOfCause[States + parameter];

    /// <summary>The same causes in fewer columns, each named after its first. See <see cref="Packing"/>.</summary>
    /// <param name="columns">For each cause. They first appear in ascending order.</param>
    public VectorLayout Sharing(int[] columns)
    {
        var shared = new VectorLayout(
            States,
            columnOfCause.Length - States,
            [.. Causes.Where((_, k) => Array.IndexOf(columns, columns[k]) == k)]
        );
        foreach (var (cause, column) in Causes.Zip(columns))
        {
            shared.columnOfCause[cause] = column;
        }

        return shared;
    }

    /// <summary>The chain rule for each output of a tape: from its partial derivatives at a vector, to a row over the causes.</summary>
    /// <param name="tape">The expressions.</param>
    /// <param name="partials">What <see cref="JacobianTape.WithPartials"/> gave.</param>
    /// <param name="vector">The states at which it ran, with their derivatives.</param>
    /// <param name="rows">One for each output, <see cref="Stride"/> apart.</param>
    public void Chain(JacobianTape tape, ReadOnlySpan<double> partials, ReadOnlySpan<double> vector, Span<double> rows)
    {
        rows[..(tape.Count * Stride)].Clear();
        foreach (var (output, state, slot) in tape.ByState)
        {
            // Zeros are skipped, so that a derivative which does not exist spoils only what depends on it.
            var (slope, from, to) = (partials[slot], RowOf(state), output * Stride);
            for (var column = 0; column < Causes.Length && slope != 0; column++)
            {
                rows[to + column] += slope * vector[from + column];
            }
        }

        foreach (var (output, parameter, slot) in tape.ByParameter)
        {
            if (ColumnOfParameter(parameter) is >= 0 and var column)
            {
                rows[output * Stride + column] += partials[slot];
            }
        }
    }

    /// <summary>Adds to each state's derivatives its rate times the shift of a time.</summary>
    public void AddOuter(Span<double> vector, ReadOnlySpan<double> rates, double factor, double[] shift)
    {
        for (var state = 0; state < States; state++)
        {
            for (var column = 0; column < Causes.Length; column++)
            {
                vector[RowOf(state) + column] += factor * rates[state] * shift[column];
            }
        }
    }
}
