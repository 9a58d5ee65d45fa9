using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Methods.Starting;

/// <summary>
/// Gives knots to the parts of a model that depend on time alone. A cycle or a pulse that falls between the rows
/// would otherwise be fitted with no amplitude, and then nothing would ask for knots.
/// </summary>
internal static class ForcingKnots
{
    private const int Samples = 24; // In each interval: sees a dozen cycles or a pulse 4% as wide.
    private const int MostKnots = 100_000; // About a second a step.
    private const int MostHalvings = 12; // Resolves 4,000 cycles between two rows.

    /// <summary>Halves intervals until no such part travels more than its whole range within one.</summary>
    public static List<double> Resolve(Model model, List<double> knots)
    {
        var parts = PartsOf(model).ConvertAll(part => new Tape([part]));
        for (var pass = 0; pass < MostHalvings && parts.Count > 0 && knots.Count < MostKnots; pass++)
        {
            var busy = parts
                .SelectMany(part => BusyIntervals(part, knots))
                .Distinct()
                .Select(i => (knots[i] + knots[i + 1]) / 2)
                .ToList();
            if (busy.Count == 0)
            {
                break;
            }

            knots = [.. knots.Concat(busy).Order()];
        }

        return knots;
    }

    private static List<Expr> PartsOf(Model model)
    {
        var (ofTimeAlone, parts) = (new HashSet<Expr>(), new List<Expr>());
        foreach (var node in Expr.InOrder(model.States.Select(state => state.Rate)))
        {
            Expr[] operands = [.. new[] { node.Left, node.Right }.OfType<Expr>().Where(operand => !operand.IsConstant)];
            if (node.Op == Op.Time || (operands.Length > 0 && Array.TrueForAll(operands, ofTimeAlone.Contains)))
            {
                ofTimeAlone.Add(node);
            }
            else
            {
                parts.AddRange(operands.Where(operand => operand.Op != Op.Time && ofTimeAlone.Contains(operand)));
            }
        }

        return parts;
    }

    private static IEnumerable<int> BusyIntervals(Tape part, List<double> knots)
    {
        var (travel, least, most) = (new double[knots.Count - 1], double.PositiveInfinity, double.NegativeInfinity);
        Span<double> value = stackalloc double[1];
        for (var i = 0; i < travel.Length; i++)
        {
            for (var (sample, before) = (0, 0.0); sample < Samples; sample++, before = value[0])
            {
                // Uneven places, so that no cycle keeps step with them.
                part.Evaluate(
                    double.Lerp(knots[i], knots[i + 1], (sample + sample * sample * 0.618034 % 1) / Samples),
                    [],
                    [],
                    [],
                    value
                );
                travel[i] += sample > 0 ? Math.Abs(value[0] - before) : 0;
                (least, most) = (double.MinNumber(least, value[0]), double.MaxNumber(most, value[0]));
            }
        }

        return Enumerable.Range(0, travel.Length).Where(i => travel[i] > 1.05 * (most - least) + 1e-9 * Math.Abs(most));
    }
}
