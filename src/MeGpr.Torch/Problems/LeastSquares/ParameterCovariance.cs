namespace MeGpr.Torch.Problems;

/// <summary>The parameters' covariance: the inverse of the Schur complement that is left when the path is eliminated.</summary>
internal sealed class ParameterCovariance
{
    private readonly ParameterLayout layout;
    private readonly double[][] roots;

    /// <param name="layout">Of the parameters.</param>
    /// <param name="elimination">What is left of the rows.</param>
    /// <param name="priors">The terms in the parameters alone.</param>
    /// <param name="pathLogDeterminant">That of the part which was eliminated.</param>
    public ParameterCovariance(ParameterLayout layout, Elimination elimination, DiagonalTerm priors, double pathLogDeterminant)
    {
        (this.layout, roots) = (layout, new ParameterSystem(layout).CovarianceRoots(elimination, priors));
        LogDeterminant =
            pathLogDeterminant
            - 2
                * roots
                    .Index()
                    .Sum(root =>
                        Enumerable
                            .Range(0, root.Index == 0 ? layout.ColumnOf.Length : layout.Local.Length)
                            .Sum(column => Math.Log(Math.Abs(root.Item[column * (layout.ColumnOf.Length + 1)])))
                    );
    }

    /// <summary>Of the whole normal matrix, path and parameters.</summary>
    public double LogDeterminant { get; }

    public static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        var sum = 0.0;
        for (var i = 0; i < Math.Min(a.Length, b.Length); i++)
        {
            sum += a[i] * b[i];
        }

        return sum;
    }

    /// <summary>Adds a multiple of one mix to another, which may be longer.</summary>
    public static void AddTo(Span<double> sum, double factor, ReadOnlySpan<double> term)
    {
        for (var i = 0; i < term.Length; i++)
        {
            sum[i] += factor * term[i];
        }
    }

    /// <summary>The covariance of quantities that are each a mix of the same independent draws, row by row. A short mix ends in zeros.</summary>
    public static double[] CovarianceOf(int count, Func<int, ReadOnlySpan<double>> mix)
    {
        var covariance = new double[count * count];
        for (var a = 0; a < count; a++)
        {
            for (var b = a; b < count; b++)
            {
                covariance[a * count + b] = covariance[b * count + a] = Dot(mix(a), mix(b));
            }
        }

        return covariance;
    }

    /// <summary>The parameter in one column of an experiment's rows, as a mix of independent draws.</summary>
    public ReadOnlySpan<double> MixInColumn(int experiment, int column) =>
        roots[experiment].AsSpan(column * layout.ColumnOf.Length, layout.ColumnOf.Length);

    /// <summary>The same for one of the model's parameters.</summary>
    public ReadOnlySpan<double> Mix(int experiment, int parameter) => MixInColumn(experiment, layout.ColumnOf[parameter]);

    /// <summary>Where the layout has further unknowns, the place in it of each parameter.</summary>
    public int[]? Entries { get; init; }

    /// <summary>Replaces the draws that all experiments share by mixes of them: each row of the matrix is what becomes of one.</summary>
    public void Remix(double[][] draws)
    {
        var (size, local) = (layout.ColumnOf.Length, layout.Local.Length);
        var mixed = new double[draws.Length];
        foreach (var root in roots)
        {
            for (var row = 0; row < size; row++)
            {
                var shared = root.AsSpan(row * size + local, draws.Length);
                Array.Clear(mixed);
                for (var k = 0; k < draws.Length; k++)
                {
                    AddTo(mixed, shared[k], draws[k]);
                }

                mixed.CopyTo(shared);
            }
        }
    }

    public double Covariance(int first, int second)
    {
        (first, second) = Entries is null ? (first, second) : (Entries[first], Entries[second]);
        int a = layout.ExperimentAt(first),
            b = layout.ExperimentAt(second),
            from = a == b ? 0 : layout.Local.Length;
        return Dot(
            Mix(Math.Max(a, 0), layout.ParameterAt(first))[from..],
            Mix(Math.Max(b, 0), layout.ParameterAt(second))[from..]
        );
    }
}
