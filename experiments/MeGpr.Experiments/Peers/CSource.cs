using System.Text;
using MeGpr.Torch.Expressions;

namespace MeGpr.Experiments;

/// <summary>Writes expressions as C, so that a peer gets a compiled right-hand side and an exact Jacobian.</summary>
internal static class CSource
{
    public static string Function(string name, IReadOnlyList<Expr> outputs)
    {
        var text = new StringBuilder($"static void {name}(double t, const double *x, const double *p, double *out) {{\n");
        var names = new Dictionary<Expr, string>();
        foreach (var node in Expr.InOrder(outputs))
        {
            var (a, b) = (node.Left is null ? "" : names[node.Left], node.Right is null ? "" : names[node.Right]);
            text.Append($"  double {names[node] = $"v{names.Count}"} = {Value(node, a, b)};\n");
        }

        return text.AppendJoin("", outputs.Select((output, i) => $"  out[{i}] = {names[output]};\n")).Append("}\n").ToString();
    }

    public static string Array<T>(string declaration, IEnumerable<T> values) =>
        $"static const {declaration}[] = {{{string.Join(", ", values)}}};\n";

    private static string Value(Expr node, string a, string b) =>
        node.Op switch
        {
            Op.Constant => $"{node.Value:E17}",
            Op.Time => "t",
            Op.State => $"x[{node.Index}]",
            Op.Parameter => $"p[{node.Index}]",
            Op.Add => $"{a} + {b}",
            Op.Subtract => $"{a} - {b}",
            Op.Multiply => $"{a} * {b}",
            Op.Divide => $"{a} / {b}",
            Op.Negate => $"-{a}",
            Op.Power => $"pow({a}, {b})",
            Op.Exp or Op.Log or Op.Sqrt or Op.Sin or Op.Cos or Op.Tan or Op.Tanh =>
                $"{node.Op.ToString().ToLowerInvariant()}({a})",
            _ => throw new NotSupportedException(
                $"The comparison takes smooth models without inputs, and this one has {node.Op}."
            ),
        };
}
